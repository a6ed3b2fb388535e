"""A slower car changes into the lane of one that brakes by time to collision."""
model scenic.simulators.newtonian.model

param speed = VerifaiRange(20, 30)
param slower_by = VerifaiRange(0, 7)
param lead = VerifaiRange(18, 52)
param start = VerifaiRange(0, 3)
param drift = VerifaiRange(0.6, 2)
param slowing = VerifaiRange(0, 2)

behavior Follow(other):
    while True:
        across, along, _ = other.position - self.position
        closing = self.speed - other.velocity.y
        if abs(across) < 2.8 and 0 < along < 12 + 2.5 * closing:
            self.velocity = Vector(0, max(self.speed - 6 * simulation().timestep, 0))
        wait

behavior CutIn():
    wait for globalParameters.start seconds
    while True:
        sideways = -globalParameters.drift if self.position.x > 0 else 0
        forward = self.velocity.y - globalParameters.slowing * simulation().timestep
        self.velocity = Vector(sideways, forward)
        wait

other = new Object at (3.5, globalParameters.lead), with width 1.8, with length 4.4,
    with velocity (0, globalParameters.speed - globalParameters.slower_by), with behavior CutIn
ego = new Object at (0, 0), with width 1.8, with length 4.4,
    with velocity (0, globalParameters.speed), with behavior Follow(other)

# The other driver does not begin the change with less than a second and a half to spare.
spare = globalParameters.lead - 4.4 - globalParameters.slower_by * (globalParameters.start + 1.5)
require spare > 0

record max(abs(other.position.x) - 1.8, abs(other.position.y - ego.position.y) - 4.4) as clearance
