"""A drone with a noisy range sensor flies between two masts in a side wind."""
model scenic.simulators.newtonian.model

param start = VerifaiRange(-4, 4)
param wind = VerifaiRange(-1.5, 1.5)
param near_x = VerifaiRange(-5, 5)
param near_y = VerifaiRange(6, 16)
param far_x = VerifaiRange(-5, 5)
param far_y = VerifaiRange(10, 22)

behavior Fly(masts):
    while True:
        wanted = Vector(-0.3 * self.position.x + globalParameters.wind, 4)
        for mast in masts:
            away = self.position - mast
            measured = max(away.norm() + Normal(0, 0.1), 0.3)
            wanted += away * (16 / measured**3)
        self.velocity += (wanted - self.velocity) * (simulation().timestep / 0.5)
        wait

near = Vector(globalParameters.near_x, globalParameters.near_y)
far = Vector(globalParameters.far_x, globalParameters.far_y)
ego = new Object at (globalParameters.start, 0), with velocity (0, 4), with behavior Fly([near, far])

require (distance from near to far) > 3
terminate when ego.position.y > 24

record min(distance from ego to near, distance from ego to far) as clearance
