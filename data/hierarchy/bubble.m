(* The tadpole is the series of (1 - x)^(-1 - ep). So for N > 0,
   f1[N] is Pochhammer[1 + ep, N - 1]/N! and f2[N] is f1[N]/N. *)

matrix = {{0, 0}, {1/x, 0}};
inhomogeneity = {tadpole[x], 0};
initial = {f1[0] == 0, f2[0] == 0};
