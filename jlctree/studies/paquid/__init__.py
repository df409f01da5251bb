"""The paper's analysis of dementia and the MMSE in the PAQUID cohort."""
