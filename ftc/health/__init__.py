"""The health stage: from the outputs as sent and the motion that followed, to Ŵ."""
