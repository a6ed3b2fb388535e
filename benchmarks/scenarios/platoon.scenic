"""A leader changes its speed four times, and a cruise control with a lag follows it."""
model scenic.simulators.newtonian.model

param speed = VerifaiRange(15, 25)
param headway = VerifaiRange(0.9, 1.6)
param lag = VerifaiRange(0.2, 0.8)
param first = VerifaiRange(-6, 3)
param second = VerifaiRange(-6, 3)
param third = VerifaiRange(-6, 3)
param fourth = VerifaiRange(-6, 3)

behavior Lead():
    given = globalParameters
    for change in (given.first, given.second, given.third, given.fourth):
        for _ in range(round(2 / simulation().timestep)):
            self.velocity = Vector(0, max(self.speed + change * simulation().timestep, 0))
            wait

behavior Cruise(leader):
    change, step = 0, simulation().timestep
    while True:
        spare = leader.position.y - self.position.y - 6.4 - globalParameters.headway * self.speed
        wanted = min(max(0.25 * spare + 0.8 * (leader.speed - self.speed), -6), 2.5)
        change += (wanted - change) * step / globalParameters.lag
        self.velocity = Vector(0, max(self.speed + change * step, 0))
        wait

leader = new Object at (0, 6.4 + globalParameters.headway * globalParameters.speed),
    with length 4.4, with velocity (0, globalParameters.speed), with behavior Lead
ego = new Object at (0, 0), with length 4.4, with velocity (0, globalParameters.speed),
    with behavior Cruise(leader)

record leader.position.y - ego.position.y - 4.4 as gap
