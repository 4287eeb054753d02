1;  % A script, so that these functions stay when a plugin changes the folder or the path.

function precobench_replace_waits(folder)
  % Nobody is at the keyboard of a run. Each function here gets a stand-in that fails where it
  % would wait, which is when its condition holds, and that otherwise calls the real one.
  on_stdin = "nargin && builtin('isnumeric', varargin{1}) && varargin{1} == 0";
  is_endless = "! nargin || (builtin('isnumeric', varargin{1}) && varargin{1} == 1 / 0)";
  waits = {
    "keyboard", "1"; "input", "1"; "yes_or_no", "1"; "menu", "1"; "scanf", "1"
    "ginput", "1"; "waitforbuttonpress", "1"
    "waitfor", "! builtin('any', builtin('strcmpi', varargin, 'timeout'))"
    "kbhit", "! nargin"
    "pause", ["(" is_endless ") && builtin('strcmp', builtin('pause', 'query'), 'on')"]
    "dbstop", "! (nargin && builtin('strcmp', varargin{1}, 'if'))"  % `if error` never stops here
    "fgetl", on_stdin; "fgets", on_stdin; "fread", on_stdin; "fscanf", on_stdin
    "fskipl", on_stdin; "textscan", on_stdin
  };
  for wait = waits'
    [name, condition] = wait{:};
    if ! exist(fullfile(folder, [name ".m"]), "file")  % a plugin's own helper keeps its name
      eval(strjoin({
        ["function varargout = " name "(varargin)"]
        "  if nargin == 9 && ! builtin('mislocked'), mlock(); return; end"
        ["  if " condition ", precobench_refuse('" name "'); end"]
        ["  [varargout{1:nargout}] = builtin('" name "', varargin{:});"]
        "end"
      }, "\n"));
      feval(name, cell(1, 9){:});  % a function can lock only itself against `clear all`
    end
  end
  precobench_refuse();
end

function precobench_refuse(name)
  % The note in the file fails the trial even if the plugin catches the error.
  if ! nargin
    mlock();
    return;
  end
  file = [builtin("getenv", "PRECOBENCH_SCRATCH") "/waited"];
  if builtin("stat", file).size
    builtin("exit", 1);  % it has caught the error and asks again, which might never end
  end
  stack = builtin("dbstack");
  frames = [{stack.line}; {stack.name}; {stack.file}];
  stream = builtin("fopen", file, "w");
  builtin("fprintf", stream, "%s\n", name);
  builtin("fprintf", stream, "%d\t%s\t%s\n", frames{:});
  builtin("fclose", stream);
  builtin("error", "%s waits for input", name);
end
