"""The report's chapters. Each function takes the assessment and yields blocks, or none."""
