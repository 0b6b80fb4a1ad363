"""The projected Cauchy families: CIPC, GCPC and CPC."""
