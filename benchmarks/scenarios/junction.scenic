"""A car crosses a main road if it judges the gap large enough, but the other may speed up."""
model scenic.simulators.newtonian.model

param speed = VerifaiRange(5, 10)
param approach = VerifaiRange(15, 35)
param other_speed = VerifaiRange(8, 16)
param other_approach = VerifaiRange(25, 90)
param other_change = VerifaiRange(-2, 2)

behavior GiveWay(other):
    while self.position.y < -14:
        wait
    mine, theirs = -self.position.y / self.speed, -other.position.x / max(other.speed, 0.1)
    if abs(mine - theirs) < 1:
        while True:
            self.velocity = Vector(0, max(self.speed - 6 * simulation().timestep, 0))
            wait

behavior Pass():
    while True:
        speed = self.speed + globalParameters.other_change * simulation().timestep
        self.velocity = Vector(max(speed, 0), 0)
        wait

other = new Object at (-globalParameters.other_approach, 0), with width 4.4, with length 1.8,
    with velocity (globalParameters.other_speed, 0), with behavior Pass
ego = new Object at (0, -globalParameters.approach), with width 1.8, with length 4.4,
    with velocity (0, globalParameters.speed), with behavior GiveWay(other)

terminate when ego.position.y > 6 or other.position.x > 6

record max(abs(other.position.x), abs(ego.position.y)) - 3.1 as clearance
