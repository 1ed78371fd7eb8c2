"""The flags and JSON keys of `transition`. They may only grow."""

import re
import unittest

from running import QUICK, TRIPLE_WELL, result, run

FLAGS = """chains checkpoint checkpoint-every dt eps exact exact-rate first-passage friction help home json keep kt ladder
    max-steps method potential r rate rate-steps rate-window rel-error repeats samples score seed simd steps target
    threads time x0 shots rate-back least-watched-time"""
SHARED = (
    "status reliable warnings p ln_p repeats sde_steps dt levels rate ln_rate rate_rel_error kramers_rate"
)
PATHS = """rel_error ln_ci95 paper_rel_error pilot_ln_p pilot_rel_error unstable_proposals simd has_plateau rate_finding
    transient_time p_of_t h_of_t r_of_t k_of_t p_of_t_error h_of_t_error r_of_t_error k_of_t_error"""
PLATEAU = "rate_ln_ci95 rate_window"
PATHS_LEVEL = "score threshold sigma fraction samples tau acceptance r"
LADDER = "ladder exchange_acceptance"
PASSAGE = """rate_ln_ci95 mean_time flux duration duration_error forecast_steps restarts shots fallback rate_back
    rate_back_rel_error score_quality score_quality_error watched_time arrivals is_brute_force profile wells
    limiting_well products"""
WELL = "score lifetime lifetime_rel_error population population_rel_error time_share control rates rate_rel_errors"
PRODUCT = "label share share_error rate rel_error"
POINT = "score free_energy free_energy_error committor committor_error shots"
PASSAGE_LEVEL = "threshold fraction samples tau ln_p rel_error mean_steps carried"


class Interface(unittest.TestCase):
    def assert_names(self, found, *expected):
        self.assertEqual(set(found), set(" ".join(expected).split()))

    def test_the_flags(self):
        self.assert_names(re.findall(r"--([a-z][\w-]*)", run("--help").stdout), FLAGS)
        for flag in FLAGS.split():
            self.assertNotIn(f"--{flag}: no such flag", run(f"--{flag} 1 --help").stderr)

    def test_the_keys_of_paths(self):
        found = result(f"{QUICK} --rate-window 2,3")
        self.assert_names(found, SHARED, PATHS, PLATEAU)
        self.assert_names(found["levels"][0], PATHS_LEVEL)
        found = result(f"{QUICK} --method pt --ladder 1,1.5 --samples 800 --repeats 0")
        self.assert_names(found["levels"][0], PATHS_LEVEL, LADDER)

    def test_the_keys_of_first_passage(self):
        found = result("--first-passage --eps 0.5 --dt 0.05 --repeats 2")
        self.assert_names(found, SHARED, PASSAGE)
        self.assert_names(found["levels"][0], PASSAGE_LEVEL)
        self.assert_names(found["warnings"][0], "code text")
        found = result("--first-passage --eps 0.5 --dt 0.02 --repeats 2 --shots reactive-flux")
        self.assert_names(found["profile"][0], POINT)
        found = result(f"{TRIPLE_WELL} --repeats 2")
        self.assert_names(found["wells"][0], WELL)
        self.assert_names(found["products"][0], PRODUCT)
