function serve(request_file, reply_file, ready)
  % Wait for a byte on stdin, make the call in request_file, write its reply, and print `ready`.
  % A reply is a list of arrays of doubles: a status, the folders that plugins have added to the
  % path, and then the outputs or the error.
  crash_dumps_octave_core(false);
  ignore_function_time_stamp("all");
  more off;
  usual = strsplit(path(), pathsep());
  [last_path, added] = deal(path(), "");
  while ! isempty(fread(stdin, 1))
    request = load(request_file);
    try
      outputs = call(request);
      status = 0;
    catch problem
      outputs = {problem.message, places(problem.stack)};
      status = 1 + strcmp(problem.identifier, "precobench:skip");
    end
    if ! strcmp(path(), last_path)
      last_path = path();
      folders = setdiff(strsplit(last_path, pathsep()), usual);
      added = strjoin(cellfun(@make_absolute_filename, folders, "UniformOutput", false), "\n");
    end
    write_arrays(reply_file, [{status, added}, outputs]);
    printf("%s\n", ready);
    fflush(stdout);
  end
end

function outputs = call(request)
  for generator = {@rand, @randn, @rande, @randg, @randp; 1, 2, 3, 4, 5}
    generator{1}("state", [request.seed, generator{2}]);
  end
  inputs = request.inputs;
  if nargin(request.name) >= 0  % a function need not take what it does not use
    inputs = inputs(1:min(end, nargin(request.name)));
  end
  outputs = cell(1, min(2, max(1, nargout(request.name))));
  [outputs{:}] = feval(request.name, inputs{:});
  for output = outputs
    if ! (isnumeric(output{1}) || islogical(output{1}))
      error("%s returned a %s, not an array of numbers", request.name, class(output{1}));
    end
  end
end

function text = places(stack)
  text = "";
  for frame = stack(:)'
    text = [text, sprintf("%d\t%s\t%s\n", frame.line, frame.name, frame.file)];
  end
end

function write_arrays(file, arrays)
  stream = fopen(file, "w");
  for each = arrays
    array = full(double(each{1}));
    fwrite(stream, [ndims(array), size(array)], "double");
    fwrite(stream, [real(array(:)), imag(array(:))].', "double");
  end
  fclose(stream);
end
