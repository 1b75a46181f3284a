format: 1
name: acrobot_swing
description: An acrobot that holds its swing. It pumps below the chosen energy, and damps above it.
coordinates: [swing, hip]  # The torso's angle from straight down, and the legs' from the torso.
parameters:
  m: 1.0                   # kg, at the end of each link
  l: 1.0                   # m, each link
  g: 9.81
  reach: 0.5               # The hip stays within reach * pi/2.
  pump: 0.3                # 1/(N m s), at rest
  amplitude: 1.0           # rad: the swing of the straight body that has the chosen energy
positive: [m, l, amplitude]
definitions:
  p: momentum(swing)
  energy_of_swing: p^2/(10*m*l^2) + 3*m*g*l*(1 - cos(swing))  # That of the straight body.
  shortfall: 1 - energy_of_swing/(3*m*g*l*(1 - cos(amplitude)))
lagrangian: >-
  m*l^2*((3/2 + cos(hip))*swing_dot^2 + (1 + cos(hip))*swing_dot*hip_dot + hip_dot^2/2)
  + m*g*l*(2*cos(swing) + cos(swing + hip))
inputs:
  torque: {hip: 1}
virtual_constraints:
  kick: hip - reach*atan(pump*p*shortfall)
initial_state: {swing: 0.3}
units: {swing: rad, hip: rad, torque: N m, kick: rad/s}
