"""Generated code bound to numbers: the model that everything else computes with."""
