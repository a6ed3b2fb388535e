<!-- A cart on a rail that balances a pole. Its motor gives at most 12 N. -->
<mujoco>
  <option timestep="0.005" integrator="RK4"/>
  <worldbody>
    <body name="cart">
      <joint name="rail" type="slide" axis="1 0 0" damping="0.2"/>
      <geom type="box" size="0.15 0.1 0.05" mass="1.2"/>
      <body name="pole">
        <joint name="pivot" type="hinge" axis="0 1 0"/>
        <geom type="capsule" fromto="0 0 0 0 0 0.8" size="0.02" mass="0.4"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="rail" ctrlrange="-12 12"/>
  </actuator>
</mujoco>
