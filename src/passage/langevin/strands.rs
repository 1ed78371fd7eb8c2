//! A repeat's plain dynamics in lanes, one for each strand. They count what `pieces/tour.rs` would.

use super::convoy::Convoy;
use crate::base::error::Result;
use crate::passage::crew::Halt;
use crate::passage::dice::mix;
use crate::passage::excursion::Excursion;
use crate::passage::lanes::{Spell, Strand};
use crate::passage::levels::Census;
use crate::passage::pieces::{census_of_excursion, share_of_span};
use crate::passage::population::Offer;

/// The lanes of one mask.
const GROUP: usize = 64;

pub struct Strands<'s, 'a> {
    convoy: Convoy<'s, 'a>,
    /// Of this spell.
    census: Census,
}

impl<'s, 'a> Strands<'s, 'a> {
    /// Makes at least one beat, and about `max_steps` steps.
    pub fn run(convoy: Convoy<'s, 'a>, max_steps: u64) -> Result<Spell> {
        let mut strands = Self { convoy, census: Census::default() };
        strands.convoy.resume()?;
        let spell = strands.beat_until(max_steps);
        strands.convoy.tally.tries = strands.census.exits;
        strands.convoy.shift.commons.findings.census.add(&strands.census);
        strands.convoy.pause();
        spell
    }

    fn beat_until(&mut self, max_steps: u64) -> Result<Spell> {
        let (round, convoy) = (self.convoy.shift.rules.round, &mut self.convoy);
        if convoy.shift.lanes.traffic.launched == 0 {
            let count = convoy.shift.lanes.strands.len().min(round.jobs as usize);
            for lane in 0..count {
                convoy.shift.lanes.strands[lane] = Strand { index: lane as u64, ..Strand::default() };
                convoy.restore(lane, convoy.shift.commons.origins.settled);
            }
            (convoy.shift.lanes.traffic.busy, convoy.shift.lanes.traffic.launched) = (count, round.jobs);
        }
        let mut spell = (convoy.busy() == 0).then_some(Spell::RoundOver);
        loop {
            if let Some(spell) = spell {
                return Ok(spell);
            }
            self.convoy.beat::<f64>()?;
            let is_over = self.time(self.convoy.beats()) >= round.settling + round.span;
            // From the last lane down, so that the one which fills a hole has been dealt with.
            for first in (0..self.convoy.busy().div_ceil(GROUP)).rev().map(|group| group * GROUP) {
                let mut events = self.scan(first, is_over);
                while let Some(last) = events.checked_ilog2() {
                    self.attend(first + last as usize, is_over);
                    events ^= 1 << last;
                }
            }
            let halt = if self.convoy.is_time_to_look() { self.look() } else { Halt::None };
            spell = self.convoy.verdict(halt, max_steps);
        }
    }

    fn time(&self, beats: u64) -> f64 {
        beats as i64 as f64 * self.convoy.stepper.dt()
    }

    /// Follows the peaks of a group of lanes. Returns a bit for each that needs more than that.
    fn scan(&mut self, first: usize, is_over: bool) -> u64 {
        let Convoy { shift, stepper, home, .. } = &mut self.convoy;
        let (lanes, mut events) = (&mut *shift.lanes, 0);
        let (beats, scores) =
            (lanes.traffic.beats, &stepper.scores(lanes.traffic.busy.min(first + GROUP))[first..]);
        let group = lanes.strands[first..].iter_mut().zip(&mut lanes.score_sums[first..]).zip(scores);
        for (lane, ((strand, sum), &score)) in group.enumerate() {
            let pick = core::hint::select_unpredictable;
            strand.peak_beats[0] = pick(score > strand.peak, beats, strand.peak_beats[0]);
            strand.peak_beats[1] = pick(score >= strand.peak, beats, strand.peak_beats[1]);
            strand.peak = if strand.peak > score { strand.peak } else { score };
            *sum += score;
            let is_event = ((score > *home) != strand.is_out) | (strand.is_out & (score > strand.ceiling));
            events |= u64::from(is_event | is_over) << lane;
        }
        events
    }

    /// Takes in a step that may begin or end an excursion, make it a hit, or end the strand.
    fn attend(&mut self, lane: usize, is_over: bool) {
        let (convoy, rules) = (&self.convoy, self.convoy.shift.rules);
        let (score, beats, target) = (convoy.stepper.scores(lane + 1)[lane], convoy.beats(), convoy.target);
        let (in_a, in_b, time) = (score <= convoy.home, score > target, self.time(beats));
        let strand = &mut self.convoy.shift.lanes.strands[lane];
        if !in_a && !strand.is_out {
            let (before, share) = (beats.wrapping_sub(1), share_of_span(rules.round, time));
            let waited = before.wrapping_sub(strand.since);
            self.census.wait_squares = self.census.wait_squares.saturating_add(waited.saturating_mul(waited));
            let ceiling = if share.is_some() { rules.threshold(0).min(target) } else { target };
            (strand.is_out, strand.since, strand.ceiling) = (true, before, ceiling);
            (strand.share, strand.is_counted, strand.is_hit) = (share.unwrap_or(0.0), share.is_some(), false);
            (strand.peak, strand.peak_beats) = (score, [beats; 2]);
        }
        if !in_a && score > strand.ceiling && strand.is_counted && !strand.is_hit {
            (strand.is_hit, strand.ceiling) = (true, target);
            self.offer(lane, score);
        }
        if !in_a && !in_b {
            return;
        }
        let strand = &mut self.convoy.shift.lanes.strands[lane];
        if strand.is_out && strand.is_counted {
            let slopes =
                (strand.peak_beats[0].wrapping_sub(strand.since), beats.wrapping_sub(strand.peak_beats[1]));
            let (peak, slopes) = if in_b { (f64::INFINITY, (0, 0)) } else { (strand.peak, slopes) };
            self.census.add(&census_of_excursion(rules, peak, slopes, strand.is_hit && strand.share >= 0.5));
        }
        (strand.is_out, strand.since) = (false, if in_b { beats } else { beats.wrapping_sub(1) });
        if is_over {
            self.convoy.fill_hole(lane);
        } else if in_b {
            self.convoy.restore(lane, self.convoy.shift.commons.origins.start);
        }
    }

    fn offer(&mut self, lane: usize, score: f64) {
        let (round, convoy) = (self.convoy.shift.rules.round, &mut self.convoy);
        let Strand { index, share, since, .. } = convoy.shift.lanes.strands[lane];
        let seat = round.fixed_seat(index, share);
        let offer = Offer::new(seat, 1, 1, mix(mix(convoy.shift.key, index), since));
        (convoy.tally.hits, convoy.tally.weight) = (convoy.tally.hits + 1, convoy.tally.weight + 1);
        convoy.shift.commons.hits.bid(&offer);
        if convoy.shift.commons.hits.is_won_by(&offer) {
            let (legs, peak) = (
                convoy.beats().wrapping_sub(since),
                if score > convoy.target { f64::INFINITY } else { score },
            );
            let time = legs as f64 * convoy.stepper.dt();
            let mut hit =
                Excursion { peak, time, legs, is_late: share >= 0.5, ..Excursion::default() }.child(seat.key);
            hit.frames[0] = convoy.save(score, |stepper, state| stepper.get(1, lane, state));
            convoy.shift.commons.hits.seat(&offer, hit, &mut convoy.shift.commons.slots);
        }
    }

    #[inline(never)]
    fn look(&mut self) -> Halt {
        let (beats, rules) = (self.convoy.beats(), self.convoy.shift.rules);
        let halt = self.convoy.look(|shift, lane| {
            let strand = &shift.lanes.strands[lane];
            if strand.is_out { strand.since } else { beats }
        });
        let is_stuck =
            |strand: &Strand| !strand.is_out && beats.wrapping_sub(strand.since) >= rules.options.patience;
        if self.convoy.shift.lanes.strands.iter().take(self.convoy.busy()).any(is_stuck) {
            Halt::NeverLeftA
        } else if halt == Halt::None && beats >= rules.round.most_legs(rules.options.patience) {
            Halt::TimeStands
        } else {
            halt
        }
    }
}
