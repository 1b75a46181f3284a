"""Every threshold between a sensor reading and a motor command, with its unit and its reason.

They are in metres and seconds, and not in newtons, so one set serves robots of any mass. A wheel's
torque is expressed as its *push*: the acceleration that it gives to its share of the robot.
After a change, run `python -m benchmarks floors sensors`.
"""

# Scale.
LEVER = 0.2  # m. One radian, or one unit of any coordinate but x and y, counts as this long.
AT_REST = 0.002  # m/s. A slower command is a command to stand.
DEAD_BAND = 0.06  # m/s. Many bases on cmd_vel do not move at all on a smaller command.
DEAD_BAND_TIME = 2.0  # s for which a slow command must leave the robot standing, to be reported.
BRISK = 0.15  # m/s. Above this, any usable encoder counts several times in a tenth of a second.
LARGEST_SPEED = 1e3  # m/s. A reported velocity beyond this counts as missing.

# The Kalman filter.
LOAD_NOISE = 2.0  # (m/s²)² per s: how fast the load may change. More is stiffer, and noisier.
MOST_LOAD_GAIN = 3.0  # Times observer_gain: the fastest that the filter may learn the load.
LEAST_BUMPS = 0.006  # (m/s)² per s: process noise on the velocity. It buys 20 ms of delay margin.
BUMP_GAIN = 1e5  # 1/s³: process noise for each m² of ringing. More calms a wheel on ice sooner.
BUMP_MEMORY = 0.1  # s: half a period of that ringing, so that it is met at its first swing.
NOISE_FLOOR = 3e-4  # m, added to any position noise, so that backlash cannot excite a stiff loop.
ASSUMED_NOISE = 0.0016  # m: that of 90 counts per revolution, until the readings show their own.
NOISE_RISE = 0.25  # The weight of a sample that shows more noise, as coarse steps come rarely.
NOISE_MEMORY = 3.0  # s of motion in which the estimate of the noise falls again.
COARSEST_NOISE = 0.008  # m: that of 20 counts per revolution. More must show in most samples.
MEDIAN_STEP = 0.15  # The share by which such a sample moves the estimate of the noise.
GAIN_SHARE = 0.55  # Of the filter's load gain: the most gain on its corrections. More rings.
LEAST_GAIN = 4.5  # 1/s: the least that this leaves. The load no longer helps when it is that slow.
START_SPEED = 30.0  # m/s: the standard deviation of a velocity that nothing has measured yet.
START_TIME = 0.1  # s of positions that it takes to know that velocity.
BURST = 0.002  # s. Samples that are stamped closer together than this came in one burst.

# The innovation gate.
GATE_SIGMAS = 6.0  # Standard deviations. One count is 3.5 times the noise that it causes.
SUDDEN_SPEED = 0.5  # m/s by which a bump may change the speed between two samples.
SUDDEN_ACCELERATION = 10.0  # m/s²: about 1 g, which is all that a tyre can transmit.
LARGEST_NOISE = 0.1  # m. A smaller outlier may be noise, so it widens the gate and is no warning.
RESET_SAMPLES = 3  # Outliers that must agree with each other to be a reset.
RESET_TIME = 0.1  # s for which those of a position must agree. A shorter run is a glitch.
RESET_WINDOW = 1.5  # s. A third reset in this time is a fault. A counter overflows less often.
FAILURE_SHARE = 0.35  # Of the samples, rejected. A second publisher at the same rate gives 0.5.
FAILURE_MEMORY = 40  # Samples over which that share is taken.
SILENCE = 0.3  # s for which the filter goes on by the model alone, with no usable position.

# When the reported velocity is used.
EXACT = 0.001  # m/s. A velocity that matches the positions this closely has no lag.
EXACT_MEMORY = 2.0  # s of motion. A lag shows only while the speed changes, so it is remembered.
POOR_NOISE = 0.005  # m. Positions with more noise than this give a poor velocity.
INDEPENDENT = 5.0  # 1/s: velocity noise over position noise. A mean of ten differences has 14.
CONTRADICTION = 0.3  # Of the speed. Wheel slip and lag stay below it, and a wrong unit does not.
SMOOTHING = 0.2  # s over which velocity and positions are compared.
DEBOUNCE = 0.75  # s for which a mismatch must last to be reported.

# A wheel's encoder.
LARGEST_COUNT = 0.55  # rad: a little over one count of twelve.
LATE_STAMP = 0.03  # s by which a stamp may be late, as when it is taken on receipt.
FASTEST_WHEEL = 200.0  # rad/s: the bound on a rate that is not known yet.
WHEEL_ACCELERATION = 300.0  # rad/s² of a wheel that loses its grip.
WHEEL_SURGE = 40.0  # rad/s: the most that this adds up to between two samples.

# A wheel that stands.
MOTION_SIGMAS = 4.0  # Of the position noise: over one count, so that dither is no motion.
LEAST_MOTION = 0.001  # m. Less than this is backlash, or the tyre's flex.
STANDING_TIME = 0.1  # s with no motion, after which a wheel counts as standing.
KNOWN_LOAD_MEMORY = 0.4  # s of motion, so that a collision's last moments do not count as load.
BREAKAWAY = 0.15  # m/s of commanded speed change with no motion, before the push is raised.
OVERDUE = 2.0  # Times the least motion: the travel that must have been commanded for that too.
BREAKAWAY_GAIN = 100.0  # 1/s²: its rise for each m/s beyond that. A slower one stalls at sills.
BREAKAWAY_FADE = 0.4  # s in which that is taken back. Slower overshoots, and faster slips back.
STALL_SHARE = 1.1  # Of max_speed: the default stall_threshold. A 12 mm sill can take 1 m/s.
UNSEEN_SHARE = 1.4  # Of max_speed: the speed that a dead encoder may let the robot reach.
LEAST_STALL = 0.4  # m/s: the least of both. Stiction takes that much, however slow the robot is.
LEAST_STALL_SHARE = 0.35  # Of the threshold: what even a wheel at top speed is left with.
STALL_TIME = 1.0  # s at the effort limit with no motion.
REST_TIME = 0.5  # s of standing, after which the load estimate starts to decay.
RELAX_RATE = 0.8  # 1/s at which it does. Faster lets the robot slip further on a slope.
HOLD_MARGIN = 1.3  # Times the load at which a wheel gave way: what it may keep from then on.
HOLD_EXTRA = 0.25  # m/s² on top of that, for the stiction that had been helping it.
LONGEST_SLIP = 0.05  # m. A wheel that gives way further was pushed, and has shown no slope.
HOLD_GAIN = 5.0  # 1/s: the decay rate of each wheel's speed after a stall.

# Overspeed.
OVERSPEED_FACTOR = 1.5  # Times the limit, the command or the initial speed.
OVERSPEED_MARGIN = 0.3  # m/s on top of that, for the hop with which a slow robot breaks free.
OVERSPEED_TIME = (
    0.1  # s for which any bound must be passed on a filtered estimate. Slip is shorter.
)
WRONG_UNIT = 5.0  # Times the estimate. A larger reported velocity is no sign of a runaway.

# Restarting.
LONG_FAULT = 2.0  # s. After this, people nearby take the robot to have stopped for good.
NEUTRAL_TIME = 0.5  # s for which nothing must be commanded.
OTHER_DESTINATION = 0.25  # m. A planner that replans moves the end of its path by less.
RETRIES = 3  # Attempts with `restart: auto`.
RETRY_PAUSE = 2.0  # s before each.
RETRY_MEMORY = 10.0  # s with no fault, after which the attempts count from zero.
