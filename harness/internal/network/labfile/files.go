package labfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/syntax"
)

// Limits on what a lab's nodes get, all together. A file that several have counts
// once toward the bytes.
const (
	maxBytes = 64 << 20
	maxFiles = 100_000
)

var errTooLarge = fmt.Errorf("the lab's files go past the limit of %d MiB", maxBytes>>20)

// files reads the files of one lab, within the limits.
type files struct {
	// dir is the folder of the lab file.
	dir          string
	notes        *notes
	contents     map[string][]byte
	bytes, count int
}

func newFiles(dir string, n *notes) *files {
	return &files{dir: dir, notes: n, contents: map[string][]byte{}}
}

// resolve returns the path on this machine of a name in the lab file.
func (f *files) resolve(name string) string {
	rest, inHome := strings.CutPrefix(name, "~/")
	home, err := os.UserHomeDir()
	switch {
	case inHome && err == nil:
		return filepath.Join(home, rest)
	case filepath.IsAbs(name):
		return filepath.Clean(name)
	}
	return filepath.Join(f.dir, name)
}

// shown returns a path as the lab's author knows it.
func (f *files) shown(file string) string {
	relative, err := filepath.Rel(f.dir, file)
	if err != nil {
		return file
	}
	return filepath.ToSlash(relative)
}

// cause drops the operation and the path from an error of the file system.
func cause(err error) error {
	failed, ok := errors.AsType[*fs.PathError](err)
	if ok {
		return failed.Err
	}
	return err
}

// read returns the content of a regular file, which the caller must not change.
func (f *files) read(file string) ([]byte, error) {
	content, known := f.contents[file]
	if known {
		return content, nil
	}
	// To open a pipe would block.
	info, err := os.Stat(file)
	if err != nil {
		return nil, cause(err)
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	if info.Size() > int64(maxBytes-f.bytes) {
		return nil, errTooLarge
	}
	opened, err := os.Open(file)
	if err != nil {
		return nil, cause(err)
	}
	defer opened.Close()
	content, err = io.ReadAll(io.LimitReader(opened, int64(maxBytes-f.bytes)+1))
	if err != nil {
		return nil, cause(err)
	}
	f.bytes += len(content)
	if f.bytes > maxBytes {
		return nil, errTooLarge
	}
	f.contents[file] = content
	return content, nil
}

// text reads a file that the reader itself must understand.
func (f *files) text(file string) (string, error) {
	content, err := f.read(file)
	if err != nil {
		return "", err
	}
	text, guessed, err := syntax.Decode(content)
	if guessed {
		f.notes.add("text that is not UTF-8 is read as Windows-1252", f.shown(file))
	}
	return text, err
}

// machinePaths matches what belongs to this machine and not to a lab.
var machinePaths = regexp.MustCompile(`^/(proc|sys|boot|lib/modules|usr/lib/modules|tmp/\.X11-unix)(/|$)|^/(dev|run|var/run)(/[^/]+)?$|^/dev/net/`)

const notCopied = "devices, sockets, the kernel's files and links to folders or absolute paths are not copied"

// copy gives a node a copy of a file, or of a folder with all that is in it.
func (f *files) copy(to *network.Setup, source, target string) error {
	if machinePaths.MatchString(filepath.ToSlash(source)) {
		f.notes.add(notCopied, source)
		return nil
	}
	info, err := os.Stat(source)
	if err != nil {
		return fmt.Errorf("%s: %w", source, cause(err))
	}
	return f.copyEntry(to, source, target, info.Mode())
}

func (f *files) copyEntry(to *network.Setup, source, target string, mode fs.FileMode) error {
	f.count++
	switch {
	case f.count > maxFiles:
		return fmt.Errorf("%s: the nodes' files go past the limit of %d", source, maxFiles)
	case mode.IsDir():
		return f.copyDir(to, source, target, mode)
	case !mode.IsRegular():
		f.notes.add(notCopied, f.shown(source))
		return nil
	}
	content, err := f.read(source)
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	to.Files = append(to.Files, network.File{Path: target, Mode: mode.Perm(), Content: f.asUnixText(source, target, content)})
	return nil
}

func (f *files) copyDir(to *network.Setup, source, target string, mode fs.FileMode) error {
	if target != "/" {
		to.Files = append(to.Files, network.File{Path: target, Mode: fs.ModeDir | mode.Perm()})
	}
	entries, err := os.ReadDir(source)
	if err != nil {
		return fmt.Errorf("%s: %w", source, cause(err))
	}
	for _, entry := range entries {
		if entry.Name() == ".git" {
			continue
		}
		inner := filepath.Join(source, entry.Name())
		mode, err := modeOf(inner)
		if err != nil {
			return fmt.Errorf("%s: %w", inner, cause(err))
		}
		if err := f.copyEntry(to, inner, path.Join(target, entry.Name()), mode); err != nil {
			return err
		}
	}
	return nil
}

// modeOf follows a relative link to a regular file, and no other: an absolute one would
// mean another file inside the node, and one to a folder may lead in a circle.
func modeOf(file string) (fs.FileMode, error) {
	info, err := os.Lstat(file)
	if err != nil {
		return 0, err
	}
	destination, err := os.Readlink(file)
	if err != nil || filepath.IsAbs(destination) {
		return info.Mode(), nil
	}
	linked, err := os.Stat(file)
	if err != nil || !linked.Mode().IsRegular() {
		return info.Mode(), nil
	}
	return linked.Mode(), nil
}

// configPaths matches where a node has scripts and configuration.
var configPaths = regexp.MustCompile(`^/etc/(frr|bird|network)/|\.(sh|conf|cfg|startup)$`)

// asUnixText undoes what Windows does to a script or a configuration file, since a
// shell takes a carriage return for a part of the last word. It leaves other files alone.
func (f *files) asUnixText(source, target string, content []byte) []byte {
	marks := []string{"\uFEFF", "\xff\xfe", "\xfe\xff"}
	marked := slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(content, []byte(mark)) })
	isScript := bytes.HasPrefix(bytes.TrimPrefix(content, []byte(marks[0])), []byte("#!"))
	if !isScript && !configPaths.MatchString(target) {
		return content
	}
	if !marked && !bytes.ContainsAny(content, "\r\x00\x1a") {
		return content
	}
	text, _, err := syntax.Decode(content)
	if err != nil {
		return content
	}
	f.notes.add("Windows line ends and encodings are converted in the nodes' copies", f.shown(source))
	return []byte(text)
}
