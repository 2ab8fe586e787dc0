"""The paper's four algorithms, as it describes them. The study compares `acoa` with these."""
