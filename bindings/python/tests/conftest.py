import os

os.environ["MPLBACKEND"] = "agg"
os.environ["OPENMM_DEFAULT_PLATFORM"] = "Reference"
os.environ["OMP_NUM_THREADS"] = "1"
