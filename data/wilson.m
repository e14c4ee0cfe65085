(* One-loop Wilson coefficients of deep-inelastic scattering in the MS-bar scheme at mu^2 of Q^2. *)
(* Coefficients of alpha_s/(4 Pi), moments with x^(N-1), as in Vermaseren, Vogt and Moch, hep-ph/0504242. *)

c2Q1 = (
  cf*(-(9*N^3 + 2*N^2 - 5*N - 2)/(N^2*(N + 1))
    + (3*N^2 + 3*N - 2)*S[1,N]/(N*(N + 1))
    + 2*S[1,N]^2
    - 2*S[2,N])
);

c2G1 = (
  nf*(-2*(N^3 - 4*N^2 - N - 2)/(N^2*(N + 1)*(N + 2))
    - 2*(N^2 + N + 2)*S[1,N]/(N*(N + 1)*(N + 2)))
);

cLQ1 = (
  cf*(4/(N + 1))
);

cLG1 = (
  nf*(8/((N + 1)*(N + 2)))
);

c3Q1 = (
  cf*(-(9*N^3 + 6*N^2 - 3*N - 2)/(N^2*(N + 1))
    + (3*N^2 + 3*N - 2)*S[1,N]/(N*(N + 1))
    + 2*S[1,N]^2
    - 2*S[2,N])
);
