"""From a model's name to the models that run, plug-ins, and the models that need other libraries than numpy."""
