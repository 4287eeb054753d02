function [V, shares] = in_octave(H, link, p)
% A precoder as a user of release a91bf5d could write it. Do not edit.
% precobench.name = "released"
% precobench.kind = "perfect"
% precobench.depends_on = "loading.txt"
% precobench.parameters.csi = "trained"
% precobench.parameters.as_sent = true  % A name that a later release might like for itself.
% precobench.parameters.word = 'left'
% precobench.parameters.extra = 1
if p.extra < 0
    error('precobench:skip', 'not for %d', p.extra);
end
assert(p.as_sent && strcmp(p.word, 'left') && isinf(link.antenna_power));
assert([link.antennas, link.user_antennas, link.layers], [size(H, 1), 1, 1]);
printf('%g dB, T = %d\n', link.power_db, link.coherence);
loading = p.extra * load('loading.txt') * link.users / link.power + link.estimation_noise;
V = zeros(size(H));
for b = 1:size(H, 3)
    V(:, :, b) = H(:, :, b) / (H(:, :, b)' * H(:, :, b) + loading * eye(link.users));
end
V = V + 0.01 * randn(size(V));
shares = link.weights + (1:link.users)';
end
