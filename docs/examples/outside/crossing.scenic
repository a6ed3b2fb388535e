"""A pedestrian steps into the road, and a car brakes once it has seen them near its lane."""
model scenic.simulators.newtonian.model

speed = Range(6, 12)
ahead = Range(12, 45)
pace = TruncatedNormal(1.4, 0.5, 0.5, 3)
grip = Options({7: 9, 4: 1})  # a tenth of the roads are wet

behavior Drive(walker):
    while True:
        across, along, _ = walker.position - self.position
        seen = abs(across + Normal(0, 0.2)) < 3 and 0 < along < 22
        change = (-grip if seen else 1) * simulation().timestep
        self.velocity = Vector(0, min(max(self.speed + change, 0), speed))
        wait

walker = new Object at (Range(3, 6), ahead), with width 0.5, with length 0.5,
    with velocity (-pace, 0)
ego = new Object at (0, 0), with width 1.8, with length 4.4, with velocity (0, speed),
    with behavior Drive(walker)

require ahead > 2 * speed  # nobody steps out with less than two seconds to spare
terminate when ego.position.y > ahead + 3

record walker.position - ego.position as offset
record ego.speed as car_speed
