"""What users ask for, each as one call: run, validate, allocate, plan, trace, sweep, reproduce."""
