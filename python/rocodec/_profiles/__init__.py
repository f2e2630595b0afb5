"""What is done to occultations: selecting, merging, thinning and comparing them."""
