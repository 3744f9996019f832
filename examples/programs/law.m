% The law of firmware.c, for Octave 7 or later. It takes batches: one process serves every lane,
% and each value is a vector. Run it with: octave-cli --quiet --norc --no-history law.m
while true
  try
    message = jsondecode(input('', 's'));  % fgetl would wait for the next line to begin
  catch
    break  % the run has ended
  end
  switch message.type
    case 'hello'
      answer = struct('protocol', 1, 'batches', true);
    case 'start'
      [last_mgdl, last_min] = deal(nan(message.lanes, 1));
      slope_mgdl_min = zeros(message.lanes, 1);
      answer = struct();
    case 'decide'
      cgm_mgdl = message.cgm_mgdl;  % a null in a list is read as NaN
      read_at_min = message.minute - message.cgm_age_min;
      fresh = message.cgm_age_min < 20;
      new = fresh & read_at_min > last_min;
      slope_mgdl_min(new) = (cgm_mgdl(new) - last_mgdl(new)) ./ (read_at_min(new) - last_min(new));
      last_mgdl(fresh) = cgm_mgdl(fresh);
      last_min(fresh) = read_at_min(fresh);
      share = min(max(1 + (cgm_mgdl + 30 * slope_mgdl_min - 120) / 60, 0), 2);
      share(~fresh) = 1;
      answer = struct('minute', message.minute, ...
                      'basal_u_h', share .* message.profile.basal_u_h, ...
                      'bolus_u', message.announced_g ./ message.profile.carb_ratio_g_u, ...
                      'log', struct('slope_mgdl_min', slope_mgdl_min));
  end
  fprintf('%s\n', jsonencode(answer));
  fflush(stdout);
end
