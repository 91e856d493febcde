"""What the physics is given: plain types in SI, which need neither files nor pydantic."""
