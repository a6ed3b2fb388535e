// Models for openmodelica.py to export.

model Spring "A damped mass, with a stop that it must not hit"
  parameter Real k = 4;
  parameter Real push = 0;
  Real x(start = 1, fixed = true);
  Real v(start = 0, fixed = true);
  output Real y = x;
equation
  der(x) = v;
  der(v) = push - k * x - 0.8 * v;
  assert(x > -5, "the spring has hit its stop");
  annotation(experiment(StopTime = 5, Interval = 0.001));
end Spring;

model Thermostat "A room whose heater switches, with hysteresis"
  parameter Real power = 15;
  parameter Real outside = 10;
  Real room(start = 20, fixed = true);
  Real radiator(start = 20, fixed = true);
  Boolean on(start = true, fixed = true);
  output Real y = room;
equation
  on = room < 19.5 or (pre(on) and room < 20.5);
  der(radiator) = (if on then power else 0) - (radiator - room);
  der(room) = 0.2 * (radiator - room) - 0.1 * (room - outside);
  annotation(experiment(StopTime = 30, Interval = 0.01));
end Thermostat;

partial model Rectifier "Stiff and switching: a diode charges a capacitor through a small coil"
  parameter Real load = 50;
  parameter Real peak = 325;
  parameter Real leak = 1e3;
  Real current(start = 0, fixed = true);
  Real voltage(start = 300, fixed = true);
  output Real y = voltage;
equation
  1e-3 * der(current) = peak * sin(314.16 * time) - voltage
    - current * (if current > 0 then 0.5 else leak);
  2e-3 * der(voltage) = current - voltage / load;
end Rectifier;

model FineRectifier "It asks for a step at which forward Euler is stable"
  extends Rectifier;
  annotation(experiment(StopTime = 0.04, Interval = 1e-6));
end FineRectifier;

model CoarseRectifier "It asks only for samples enough to plot"
  extends Rectifier;
  annotation(experiment(StopTime = 0.04, Interval = 1e-5));
end CoarseRectifier;

model PlainRectifier "It asks for nothing"
  extends Rectifier(leak = 40);
  annotation(experiment(StopTime = 0.04));
end PlainRectifier;
