import os

os.environ["MPLBACKEND"] = "agg"
os.environ["OPENMM_DEFAULT_PLATFORM"] = "Reference"
