"""bifurcation-lammps, on the cluster of seven atoms."""

import json
import math
import re
import signal

from cluster_case import COLD, ClusterCase
from environment import DISK_CALLS, GOAL

# These may only grow.
FLAGS = """a b checkpoint checkpoint-seconds feature leg max-legs output paths ranks-per-walker rel-error score score-from
    seed shots slots var rate-back least-watched-time check temperature plumed no-umbrella escape alike"""
KEYS = """status reliable warnings shots rate ln_rate rel_error ln_ci95 mean_time flux p ln_p duration duration_error
    repeats legs forecast_legs seconds leg_seconds restore_seconds is_learned importance routes levels fallback
    rate_back rate_back_rel_error score_quality score_quality_error watched_time arrivals is_brute_force profile
    leg a notes has_umbrella products"""
SWITCHES = "rate-back", "check", "no-umbrella", "alike"
LEVEL_KEYS = "threshold ln_p rel_error fraction tries legs tau acceptance carried"


class Program(ClusterCase):
    def test_the_flags_and_keys_are_as_pinned(self):
        self.assertEqual(set(re.findall(r"--([a-z][\w-]*)", self.finish("--help")[1])), set(FLAGS.split()))
        self.assert_ends(
            0,
            "usage:",
            " ".join(f"--{flag} 1" for flag in set(FLAGS.split()) - {"var", "shots", *SWITCHES}) + " --help",
        )
        self.finish("--max-legs 3000 --shots two-way")
        found = json.loads((self.folder / "rate.json").read_text())
        self.assertEqual(set(found), set(KEYS.split()))
        self.assertEqual(set(found["levels"][0]), set(LEVEL_KEYS.split()))
        self.assertEqual(set(found["routes"][0]), {"share", "share_error", "landmark"})
        self.assertEqual(set(found["warnings"][0]), {"code", "text"})
        self.assertEqual((found["status"], found["shots"]), ("budget", "two_way"))

    def test_a_number_for_a_or_b_is_a_threshold_of_the_score(self):
        self.finish("--max-legs 3000 --shots forward")
        self.finish("--max-legs 3000 --shots forward --score c_reach-2 --a -0.75 --b -0.2 --output numbers")
        self.assertEqual(self.result("numbers")["levels"][0]["ln_p"], self.result()["levels"][0]["ln_p"])

    def test_features_reach_the_run_and_its_report(self):
        self.finish(
            "--feature 2*c_reach --feature 7 --var kt=0.1 --rel-error 0.5 --shots forward --max-legs 60000"
        )
        (double, seven), importance = self.result()["routes"][0]["landmark"], self.result()["importance"]
        self.assertTrue(2.5 < double < 3.6 and seven == 7 and importance[1] == 0, self.result())
        self.assert_ends(
            2, "has features = 2: this run has 1", "--feature 7 --output other --score-from rate.checkpoint"
        )

    def test_bad_input_is_named(self):
        for more, flags, status, words in [
            ("", "--leg 0", 2, "--leg is 0"),
            ("", "--rel-error nan", 2, "--rel-error is nan"),
            ("", "--feature v_missing", 1, "LAMMPS: ERROR"),
            ("", "--feature c_reach --score-from missing", 2, "--score-from: cannot use missing"),
            ("", "--colour red", 2, "no flag --colour"),
            ("", "--ranks-per-walker 2", 2, "must divide the number of ranks"),
            ("", "--output missing/rate", 2, "cannot write missing/rate.log"),
            ("", "--checkpoint missing/run", 2, "cannot write missing/run"),
            ("", "--a 0 --b 1", 2, "leaves the system in B"),
            ("", "--a 0 --b 9 --var kt=0.01", 2, "has not been in A"),
            ("", "--score v_missing", 1, "LAMMPS: ERROR"),
            ("pair_stile lj/cut 3", "", 1, "Unknown command: pair_stile"),
            ("fix hot all heat 1 1", "--check", 2, "cannot save fix hot (heat)"),
            ("", "-var kt", 2, "-var kt needs a value"),
            ("", "--var k.t=1", 2, "the name k.t may have only"),
            ("", "-in more.in", 2, "there are two scripts"),
            ("", "--temperature 0.3", 2, "is at 0.2, and the temperature given is 0.3"),
            ("unfix bath", "--temperature 0.2 --shots forward", 2, "--shots forward needs noise"),
            ("fix drag all viscous 1", "--shots two-way", 2, "not valid: fix drag (viscous)"),
            ("fix drag all viscous 1", "--rate-back", 2, "--rate-back is not valid: fix drag (viscous)"),
        ]:
            with self.subTest(words):
                self.write_script(more)
                self.assert_ends(status, words, flags)

    def test_every_file_is_synced_then_renamed_and_then_its_folder_is_synced(self):
        self.environment["LD_PRELOAD"] = DISK_CALLS
        said = self.finish("--rel-error 0.5 --shots forward --paths 1")[1]
        for name in "rate.checkpoint", "rate.json", "rate-1.dump":
            file, folder = (self.folder / name).stat().st_ino, self.folder.stat().st_ino
            self.assertIn(f"sync {file}\nrename\nsync {folder}\n", said)
        calls = re.findall(r"^(sync|rename)", said, re.MULTILINE)
        self.assertEqual(calls, ["sync", "rename", "sync"] * max(4, calls.count("rename")))

    def test_a_failure_of_one_walker_ends_all(self):
        (self.folder / "rate.log.1").mkdir()
        self.assert_ends(2, "cannot write rate.log.1", "", ranks=2)

    def test_a_killed_run_resumes_to_the_result_of_an_unbroken_one(self):
        flags = f"{GOAL} {COLD} --checkpoint-seconds 0.02"
        status, said = self.finish(f"{flags} --output unbroken")
        self.assertRegex(said, r"about \d+:\d\d:\d\d to go")
        for awaited in ["the pilot", "repeats"]:
            with self.start(flags) as process:
                lines = (line for line in process.stdout if awaited in line)
                # A checkpoint lies between two lines of progress.
                next(lines), next(lines)
                process.kill()
            self.assertEqual(process.returncode, -signal.SIGKILL)
        self.assertFalse((self.folder / "rate.json").exists())
        resumed_status, said = self.finish(flags)
        self.assertGreater(int(re.search(r"resuming after (\d+)", said)[1]), 0)
        # Legs of a trial that was cut off are counted again.
        work = {"legs": 0, "forecast_legs": 0}
        self.assertEqual(self.result() | work, self.result("unbroken") | work)
        self.assertEqual(resumed_status, status)
        self.assert_near_cold_brute_force()

    def test_a_checkpoint_that_does_not_fit_is_refused_and_kept(self):
        self.assert_ends(1, "raise --max-legs", "--max-legs 300")
        checkpoint = self.folder / "rate.checkpoint"
        good = checkpoint.read_bytes()
        for more, flags, content, words in [
            ("", "--var kt=0.21", good, "must stay the same"),
            ("", "--b c_reach>1.9", good, "must stay the same"),
            ("fix bath all langevin 0.3 0.3 1 1", "", good, "must stay the same"),
            ("pair_coeff 1 1 1.1 1", "", good, "the force field has changed"),
            ("mass 1 2", "", good, "the file more.in has changed"),
            ("", "", good[:-100], "damaged"),
            ("", "", good[:8] + b"\4" + good[9:], "has version 4"),
            ("", "", b"my own notes", "not a checkpoint"),
        ]:
            with self.subTest(more=more, flags=flags, words=words):
                self.write_script(more)
                checkpoint.write_bytes(content)
                self.assert_ends(2, words, flags)
                self.assertEqual(checkpoint.read_bytes(), content)

    def read_dump(self, name):
        reaches, steps = [], []
        for frame in (self.folder / name).read_text().split("ITEM: TIMESTEP\n")[1:]:
            atoms = [[float(word) for word in line.split()[2:4]] for line in frame.splitlines()[-7:]]
            reaches.append(max(math.dist(atom, atoms[0]) for atom in atoms))
            steps.append(int(frame.split()[0]))
        return reaches, steps

    def assert_paths_lead_from_a_to_b(self):
        reaches, steps = self.read_dump("rate-1.dump")
        self.assertTrue(
            reaches[0] < 1.25 < min(reaches[1:]) and max(reaches[:-1]) < 1.8 < reaches[-1], reaches
        )
        self.assertEqual(steps, sorted(set(steps)))

    def test_reactive_flux_gives_a_profile_and_transition_states(self):
        said = self.finish(f"{GOAL} {COLD} --paths 1")[1]
        found = self.result()
        self.assertEqual((found["shots"], found["fallback"]), ("reactive_flux", None), said)
        self.assert_near_cold_brute_force()
        self.assertIn("free energy in kT", said)
        self.assertGreater(
            found["profile"][-1]["free_energy"], min(p["free_energy"] or 9 for p in found["profile"]) + 3
        )
        self.assertTrue(all(1.25 < reach < 1.8 for reach in self.read_dump("rate-transition-states.dump")[0]))
        self.assert_paths_lead_from_a_to_b()

    def test_two_walkers_resume_with_each_others_states_and_then_one_with_fewer_slots(self):
        flags = f"{GOAL} {COLD} --paths 1 --checkpoint-seconds 0.02"
        with self.start(flags, ranks=2) as process:
            lines = (line for line in process.stdout if "repeats" in line)
            next(lines), next(lines)
            process.terminate()
            process.communicate()
        stopped = self.finish(f"{flags} --max-legs 1", ranks=2)[1]
        legs = int(re.search(r"resuming after (\d+)", stopped)[1])
        self.assertIn("resuming after", self.finish(f"{flags} --max-legs {legs + 2000}", ranks=2)[1])
        self.assertIn(f"resuming after {self.result()['legs']}", self.finish(f"{flags} --slots 60")[1])
        self.assert_near_cold_brute_force()
        self.assert_paths_lead_from_a_to_b()

    def test_two_walkers_on_two_ranks_each_have_the_rate_of_brute_force(self):
        self.finish(f"{GOAL} --shots forward --paths 1 --ranks-per-walker 2", ranks=4)
        self.assert_near_brute_force()
        self.assert_paths_lead_from_a_to_b()
