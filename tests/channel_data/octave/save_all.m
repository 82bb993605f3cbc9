% Writes the files beside this script, with GNU Octave 7.3. test_octave.py builds the same arrays.
L = 3; N = 2; S = 5; K = 4;
n = reshape(1:L*N*S*K, L*N, S, K);
Hhat = (mod(n, 7) - 3 + 1i * (mod(n, 5) - 2)) / 8;
C = zeros(N, N, L, K);
for l = 1:L
  for k = 1:K
    C(:, :, l, k) = [l + k, 1i; -1i, l + k] / 64;
  end
end
D = [1 0 1 1; 0 1 1 0; 1 1 0 1] > 0;
pilotIndex = 1:K;
note = 'a workspace';
noise = eye(N);
params.fc = 3.5e9;
params.names = {'one', 'two'};
square = @(x) x .^ 2 + L;
names = {'C', 'D', 'Hhat', 'K', 'L', 'N', 'noise', 'note', 'params', 'pilotIndex'};
save_header_format_string('# Created by Octave');
save('-text', 'text.mat', names{:}, 'square');
save('-text', '-zip', 'text_zip.mat', names{:});
save('-v6', 'v6.mat', names{:});
save('-v7', 'v7.mat', names{:});
save('-binary', 'binary.mat', 'D');
dense = D;
D = sparse(D);
save('-hdf5', 'hdf5.mat', 'C', 'D', 'Hhat', 'pilotIndex');

H = {permute(Hhat(1:2, :, :), [2 1 3]), permute(Hhat(3:6, :, :), [2 1 3])};
serving = sparse(double(dense(1:2, :)));
ap_names = {'roof', 'hall'};
save('-text', 'cells_text.mat', 'H', 'serving', 'ap_names');
save('-v7', 'cells_v7.mat', 'H', 'serving', 'ap_names');
save('-hdf5', 'cells_hdf5.mat', 'H', 'serving', 'ap_names');

gains = -reshape(1:L*K, L, K) / 4;
save('-ascii', 'ascii.txt', 'gains');
save('-v4', 'v4.mat', 'gains');

links = cell(K, L);
for k = 1:K
  user(k).H = Hhat(:, :, k);
  for l = 1:L
    links{k, l} = Hhat((l - 1) * N + (1:N), :, k);
  end
end
save('-text', '-zip', 'nested_text.mat', 'links', 'user');
save('-hdf5', 'nested_hdf5.mat', 'links', 'user');
gzip('nested_hdf5.mat');
