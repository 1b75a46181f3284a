format: 1
name: three_link
description: The three-link walker of Grizzle, Abba and Plestan, on a Bezier gait. Use a gain of 20.
coordinates: [stance, swing, torso, x, z]  # Angles from the vertical, top forward; the stance foot.
parameters:
  m: 5                                     # kg, at the middle of each leg
  MH: 15                                   # kg, the hip
  MT: 10                                   # kg, the torso
  r: 1                                     # m, each leg
  l: 0.5                                   # m, from the hip to the torso's mass
  g: 9.8
positive: [m, MH, MT, r, l]
definitions:
  hx: x_dot + r*cos(stance)*stance_dot     # The hip's velocity.
  hz: z_dot - r*sin(stance)*stance_dot
  phase: 0.5 + 4*stance/pi                 # From 0 to 1 in each step.
lagrangian: >-
  MH*(hx^2 + hz^2)/2 + m*((hx - r/2*cos(stance)*stance_dot)^2 + (hz + r/2*sin(stance)*stance_dot)^2)/2
  + m*((hx - r/2*cos(swing)*swing_dot)^2 + (hz + r/2*sin(swing)*swing_dot)^2)/2
  + MT*((hx + l*cos(torso)*torso_dot)^2 + (hz - l*sin(torso)*torso_dot)^2)/2
  - g*((MH + MT + 2*m)*(z + r*cos(stance)) - m*r/2*(cos(stance) + cos(swing)) + MT*l*cos(torso))
physical_constraints: {foot_x: x_dot, foot_z: z_dot}
inputs:
  stance_hip: {stance: -1, torso: 1}
  swing_hip: {swing: -1, torso: 1}
curves:                                    # Each second coefficient makes the gait invariant.
  leg: {bezier: [pi/8, 0.29101738514192454, -0.3, -0.45, -pi/8]}
  back: {bezier: [0.5, 1.008015185095927, 0.5, 0.5, 0.5]}
virtual_constraints:
  lean: torso - back(phase)
  mirror: swing - leg(phase)
impacts:
  strike:
    when: stance - pi/8
    relabel:
      stance: swing
      swing: stance
      x: x + r*(sin(stance) - sin(swing))
      z: z + r*(cos(stance) - cos(swing))
    friction: 0.8
initial_state: {stance: -pi/8, swing: pi/8, torso: 0.5,
                stance_dot: 0.7852022656, swing_dot: -0.4066253385, torso_dot: 2.0315538941}
units: {stance: rad, swing: rad, torso: rad, x: m, z: m, stance_hip: N m, swing_hip: N m,
        lean: rad/s, mirror: rad/s}
