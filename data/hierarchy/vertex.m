(* A coupled block. With h[N] for Pochhammer[ep, N]*Pochhammer[-ep, N]/N!^2,
   f1[N] is h[N]*(f1[0] + Sum[bubble.f1[k - 1]/(k^2*h[k]), {k, 1, N}]) and f2[N] is N*f1[N]. *)

matrix = {{0, 1/x}, {-ep^2/(1 - x), 0}};
inhomogeneity = {0, bubble.f1[x]/(1 - x)};
initial = {f1[0] == Gamma[1 + ep]*Exp[ep*EulerGamma]/ep};
