"""The audit of Macrì et al. (2023). Only this part knows the Lambda system."""
