function mpc = five
mpc.version = '2';
mpc.baseMVA = 100;
%  bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3 0 0 0 0 1 1 0 220 1 1.1 0.9;
  2 1 0 0 0 19 1 1 0 220 1 1.1 0.9;
  3 1 40 10 0 0 1 1 0 220 1 1.1 0.9;
  4 1 0 0 0 0 1 1 0 110 1 1.1 0.9;
  5 1 0 5 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
  1 40 0 50 -50 1 100 1 100 0;
  4 0 0 50 -50 1 100 0 100 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 0 0 0 0 0 1;
  1 2 0.01 0.1 0 0 0 0 0 0 1;
  2 3 0.01 0.1 0 0 0 0 0 0 1;
  4 5 0.01 0.1 0 0 0 0 0 0 1;
  3 5 0.01 0.1 0 0 0 0 0 0 0;
  2 4 0 0.1 0 0 0 0 1.05 0 1;
];
mpc.bus_name = {'Mühle'; 'Ford'; 'Town'; 'Yard'; 'Works'};
