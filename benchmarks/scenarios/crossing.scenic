"""A pedestrian steps into the road, and a car brakes once it has seen them near its lane."""
model scenic.simulators.newtonian.model

param speed = VerifaiRange(6, 12)
param ahead = VerifaiRange(20, 45)
param kerb = VerifaiRange(3, 6)
param pace = VerifaiRange(0.6, 2.5)
param hesitation = VerifaiRange(0, 2.5)

behavior Drive(walker):
    while True:
        across, along, _ = walker.position - self.position
        change = -7 if abs(across) < 4.3 and 0 < along < 22 else 1
        speed = min(max(self.speed + change * simulation().timestep, 0), globalParameters.speed)
        self.velocity = Vector(0, speed)
        wait

behavior Cross():
    wait for globalParameters.hesitation seconds
    self.velocity = Vector(-globalParameters.pace, 0)

walker = new Object at (globalParameters.kerb, globalParameters.ahead), with width 0.5,
    with length 0.5, with behavior Cross
ego = new Object at (0, 0), with width 1.8, with length 4.4,
    with velocity (0, globalParameters.speed), with behavior Drive(walker)

record max(abs(walker.position.x) - 1.15, abs(walker.position.y - ego.position.y) - 2.45) as clearance
record ego.speed as car_speed
