format: 1
name: compass
description: The compass gait of Goswami, Thuilot and Espiau. It walks down a slope with no motor.
coordinates: [stance, swing, x, z]  # The legs from the vertical, hip forward; then the stance foot.
parameters:
  mH: 10                            # kg, the hip
  m: 5                              # kg, each leg
  a: 0.5                            # m, from the foot to the leg's mass
  b: 0.5                            # m, from there to the hip
  g: 9.81
  slope: 3*pi/180
positive: [mH, m, a, b]
definitions:
  l: a + b
  hx: x_dot + l*cos(stance)*stance_dot  # The hip's velocity.
  hz: z_dot - l*sin(stance)*stance_dot
lagrangian: >-
  mH*(hx^2 + hz^2)/2 + m*((hx - b*cos(stance)*stance_dot)^2 + (hz + b*sin(stance)*stance_dot)^2)/2
  + m*((hx - b*cos(swing)*swing_dot)^2 + (hz + b*sin(swing)*swing_dot)^2)/2
  - g*((mH + 2*m)*(z + l*cos(stance)) - m*b*(cos(stance) + cos(swing)))
physical_constraints: {foot_x: x_dot, foot_z: z_dot}
impacts:
  strike:
    when: stance + swing - 2*slope
    if: stance - swing - 0.1        # Straight legs scuff as they pass, which does not count.
    relabel:
      stance: swing
      swing: stance
      x: x + l*(sin(stance) - sin(swing))
      z: z + l*(cos(stance) - cos(swing))
initial_state: {stance: -0.2186688, swing: 0.3233886, stance_dot: 1.092384, swing_dot: 0.3773739}
units: {stance: rad, swing: rad, x: m, z: m}
