# A twin is for research. Nothing that it shows is advice on anybody's dosing.
name: twins
cohort: {twins: ., days: complete}
duration: 4 d
replicates: 10  # the best fit, then draws from its uncertainty
sensor: dexcom-g6
rescue: true
ecg: none
arms:
  recorded: {controller: recorded}
  control-iq-style: {controller: control-iq-style}
  loop: {controller: loop}
  mpc: {controller: mpc}
