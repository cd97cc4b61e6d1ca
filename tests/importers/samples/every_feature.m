function mpc = every_feature
%EVERY_FEATURE  Six buses in two islands, with one of everything that a case file can hold.
mpc.version = '2';
mpc.baseMVA = 100/2;
fixed = 0;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [
	10	3	0	0	0	0	1	1.02	5	110	1	1.1	0.9;
	30	2	20000	5000	0	0	1	1	0	110	1	1.1	0.9;	% a town
	20	1	35000	12000	1.5	6	1	0.98	-2	110	1	1.1	0.9
%	25	1	9000	0	0	0	1	1	0	110	1	1.1	0.9;
	40	1	-4000	1000	0	0	2	1	0	33/sqrt(3)	1	1.1	0.9;
	50	3	8000	0	0	0	3	1	0	110	2	1.1	0.9;
	60	4	1000	0	0	0	3	1	0	110	2	1.1	0.9;
];
mpc.gen = [
	10	0	0	Inf	-Inf	1.03	100	1	200	0;
	30	25	0	10	-10	1.01	100	1	40	0;
	30	5	0	2	2	1.01	100	1	10	0;
	40	3	1	0	0	1	100	1	5	0;
	20	9	0	5	-5	1.04	100	0	9	0;
	50	0	0	50	-50	1	100	1	30	0;
];
mpc.branch = [
	10	20	2.4	12	0.02	60	0	0	0	0	1;
	10	20	2.4	12	0.02	0	0	0	0	0	1;
	20	30	4	20	0	40	0	0	0	2	1;
	10	30	5	24	0.01	0	0	0	0	0	1;
	20	40	0	30	0.01	25	0	0	0.97	0	1;
	40	50	9	-8	0	0	0	0	0	0	0;
	50	60	1	5	0	0	0	0	0	0	1;
];
mpc.dcline = [
	10	50	1	5	4.85	0	0	1.03	1	0	10	-4	4	-4	4	0.1	0.01;
];
mpc.gencost = [
	2	0	0	2	14	0;
];
mpc.bus_name = {
	'North 1';
	'O''Town';
	'North 1';
	'Farm; 50%';
	'Isle';
	'Rock';
};

[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
mpc.bus(5:6, QD) = mpc.bus(5:6, PD) * sin(acos(0.85));
if fixed
    k = find(isinf(mpc.gen(:, 4)));
    mpc.gen(k, 4) = 0;
end
