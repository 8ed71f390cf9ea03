package images

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
)

// File is a file of this machine and its place in a container.
type File struct{ Source, Target string }

// home holds the running program inside a container, out of any image's way.
const home = "/.faultline"

// Program returns the files that let the running program run in any image, and
// the command that starts it there. A program that is linked dynamically, as
// "go test" and "go run" often make it, brings its own loader and libraries.
func Program() (files []File, command []string, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, fmt.Errorf("finding the running program: %w", err)
	}
	loader, libraries, err := dependencies(self)
	if err != nil {
		return nil, nil, err
	}
	files, command = []File{{self, home + "/agent"}}, []string{home + "/agent"}
	if loader == "" {
		return files, command, nil
	}
	files = append(files, File{loader, home + "/ld.so"})
	for _, library := range libraries {
		files = append(files, File{library, home + "/lib/" + path.Base(library)})
	}
	return files, append([]string{home + "/ld.so", "--library-path", home + "/lib"}, command...), nil
}

// software lists the files under the given paths, with what their programs load.
// Each keeps its place. It also returns the directories of the libraries.
func software(paths []string) (files []File, libraryDirs []string, err error) {
	add := func(name string) { files = append(files, File{name, name}) }
	for _, root := range paths {
		// The trailing dot follows a link to a directory.
		start := root
		if info, err := os.Stat(root); err == nil && info.IsDir() {
			start += "/."
		}
		err := filepath.WalkDir(start, func(name string, _ fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
				return nil
			}
			loader, libraries, err := dependencies(name)
			if add(filepath.Clean(name)); loader != "" {
				add(loader)
			}
			for _, library := range libraries {
				add(library)
				libraryDirs = append(libraryDirs, path.Dir(library))
			}
			return err
		})
		if err != nil {
			return nil, nil, fmt.Errorf("collecting %s for an image: %w", root, err)
		}
	}
	return files, libraryDirs, nil
}

// dependencies asks a program's own loader what it would load. A static program,
// or a file that is no program, has no loader.
func dependencies(program string) (loader string, libraries []string, err error) {
	file, err := elf.Open(program)
	if _, notELF := errors.AsType[*elf.FormatError](err); notELF || errors.Is(err, io.EOF) {
		return "", nil, nil
	} else if err != nil {
		return "", nil, err
	}
	defer file.Close()
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_INTERP {
			name, err := io.ReadAll(segment.Open())
			if err != nil {
				return "", nil, fmt.Errorf("reading %s: %w", program, err)
			}
			loader = string(bytes.TrimRight(name, "\x00"))
		}
	}
	if loader == "" {
		return "", nil, nil
	}
	listing, err := exec.Command(loader, "--list", program).CombinedOutput()
	if err != nil {
		return "", nil, fmt.Errorf("listing the libraries of %s: %w: %s", program, err, bytes.TrimSpace(listing))
	}
	for line := range strings.Lines(string(listing)) {
		// libc.so.6 => /lib/x86_64-linux-gnu/libc.so.6 (0x00007f...)
		if _, found, ok := strings.Cut(line, " => /"); ok {
			library, _, _ := strings.Cut("/"+found, " (0x")
			libraries = append(libraries, library)
		}
	}
	return loader, libraries, nil
}
