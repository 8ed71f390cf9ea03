package network

import (
	"path"
	"slices"
	"strings"
)

// File returns the content that a regular file has when the node starts.
func (s *Setup) File(name string) (content string, found bool) {
	for _, f := range slices.Backward(s.Files) {
		if f.Path == name {
			return string(f.Content), !f.Mode.IsDir()
		}
	}
	return "", false
}

// Commands returns, as lines of a shell script, everything that the node runs at its
// start. The files that those commands name follow, since they may be scripts too.
// It is for finding out what a node does, and not for running.
func (s *Setup) Commands() string {
	var text strings.Builder
	for _, args := range slices.Concat([][]string{slices.Concat(s.Entrypoint, s.Command)}, s.Exec) {
		for i, arg := range args {
			isScript := i > 0 && strings.HasSuffix(args[i-1], "c") && strings.HasSuffix(args[0], "sh") && path.Base(args[0]) != "vtysh"
			if !isScript && strings.ContainsAny(arg, " \t\n") {
				arg = `"` + arg + `"`
			}
			text.WriteString(arg + " ")
		}
		text.WriteString("\n")
	}
	text.WriteString(s.Script + "\n")
	direct := text.String()
	for _, f := range s.Files {
		ownConfig := strings.HasPrefix(f.Path, FRRDir) && !strings.HasSuffix(f.Path, ".sh")
		if !ownConfig && len(f.Content) <= maxScript && strings.Contains(direct, path.Base(f.Path)) {
			text.Write(f.Content)
			text.WriteString("\n")
		}
	}
	return text.String()
}

// maxScript is the size above which a file is not taken for a script.
const maxScript = 1 << 20
