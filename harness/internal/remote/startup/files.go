package startup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// HostDir is where a node that is no container sees this machine's system
// directories, read-only. Its /usr and /etc start as links to there.
const HostDir = "/.host"

// maxLinks bounds the symbolic links on the way to a directory.
const maxLinks = 40

// makeDir makes a directory that the node can write to.
// Where that would be one of this machine's, it becomes the node's own, with a link
// for each thing in it.
func makeDir(path string) error {
	_, err := resolveDir(path, 0)
	return err
}

// resolveDir is makeDir, and also returns the real path.
func resolveDir(path string, links int) (string, error) {
	path = filepath.Clean(path)
	if path == "/" {
		return path, nil
	}
	if links > maxLinks {
		return "", fmt.Errorf("%s: too many symbolic links", path)
	}
	parent, err := resolveDir(filepath.Dir(path), links)
	if err != nil {
		return "", err
	}
	path = filepath.Join(parent, filepath.Base(path))
	target, err := os.Readlink(path)
	switch {
	case err != nil:
		return path, os.MkdirAll(path, 0o755)
	case strings.HasPrefix(target, HostDir+"/"):
		return path, takeOver(path, target)
	case filepath.IsAbs(target):
		return resolveDir(target, links+1)
	}
	return resolveDir(filepath.Join(parent, target), links+1)
}

// takeOver replaces a link to one of this machine's directories with a directory of links.
func takeOver(path, source string) error {
	entries, err := os.ReadDir(source)
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	if err := os.Remove(path); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o755); err != nil {
		return err
	}
	for _, entry := range entries {
		target := filepath.Join(source, entry.Name())
		// A link keeps its own target, which is then found among the node's files.
		if own, err := os.Readlink(target); err == nil {
			target = own
		}
		if err := os.Symlink(target, filepath.Join(path, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

// place puts a file in the node, instead of whatever has its name.
func place(f network.File) error {
	if f.Mode.IsDir() {
		return makeDir(f.Path)
	}
	dir, err := resolveDir(filepath.Dir(f.Path), 0)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, filepath.Base(f.Path))
	// An engine mounts a few files such as /etc/hosts, which can only be written over.
	_ = os.Remove(path)
	// Whoever owned the user's file, any of the node's users may read the copy.
	return os.WriteFile(path, f.Content, f.Mode.Perm()|0o644)
}

func placeText(path, text string, mode fs.FileMode) error {
	return place(network.File{Path: path, Mode: mode, Content: []byte(text)})
}

// machineOnly lists what in /etc is about this machine, and no node's business.
var machineOnly = []string{"frr", "bird", "bird.conf", "quagga", "network", "resolv.conf", "sysctl.conf", "sysctl.d"}

// serviceUsers are the users and groups that routing software and its labs' scripts
// name. In a node they are all root, the only one that it has.
var serviceUsers = []string{"root", "frr", "frrvty", "bird", "quagga"}

// LayOutSystem gives a node the files and directories that an image would have.
func LayOutSystem(name string) error {
	if err := makeDir("/etc"); err != nil {
		return err
	}
	if err := copySmallFiles("/etc"); err != nil {
		return err
	}
	for _, entry := range machineOnly {
		path := filepath.Join("/etc", entry)
		if _, err := os.Readlink(path); err != nil {
			continue
		}
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	dirs := []string{
		"/root", "/home", "/tmp", "/dev/shm", "/run/frr", "/run/bird", "/var/tmp/frr", "/var/log/frr", "/var/lib/frr",
		"/etc/frr", "/etc/bird", "/etc/network", "/etc/sysctl.d", "/etc/iproute2",
	}
	for _, dir := range dirs {
		if err := makeDir(dir); err != nil {
			return err
		}
	}
	if err := copySmallFiles("/etc/iproute2"); err != nil {
		return err
	}
	links := map[string]string{
		"/var/run":    "/run",
		"/dev/fd":     "/proc/self/fd",
		"/dev/stdin":  "/proc/self/fd/0",
		"/dev/stdout": "/proc/self/fd/1",
		"/dev/stderr": "/proc/self/fd/2",
	}
	for path, target := range links {
		if err := os.Symlink(target, path); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	if err := writeIdentity(name); err != nil {
		return err
	}
	return errors.Join(os.Setenv("HOME", "/root"), os.Setenv("PATH", SearchPath))
}

// SearchPath is the PATH of a node that this machine's programs stand in for.
const SearchPath = ownDir + "/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

func writeIdentity(name string) error {
	var passwd, group strings.Builder
	for _, user := range serviceUsers {
		fmt.Fprintf(&passwd, "%s:x:0:0::/root:/bin/sh\n", user)
		fmt.Fprintf(&group, "%s:x:0:\n", user)
	}
	files := map[string]string{
		"/etc/passwd":         passwd.String(),
		"/etc/group":          group.String(),
		"/etc/hostname":       name + "\n",
		"/etc/hosts":          "127.0.0.1 localhost\n::1 localhost\n127.0.1.1 " + name + "\n",
		"/etc/frr/vtysh.conf": "",
	}
	for path, text := range files {
		if err := placeText(path, text, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// copySmallFiles replaces a directory's links to this machine's small files with
// copies, so that a lab's commands can edit them.
func copySmallFiles(dir string) error {
	const small = 16 << 10
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		target, _ := os.Readlink(path) // what is no link is the node's own already
		info, err := os.Stat(path)
		if !strings.HasPrefix(target, HostDir+"/") || err != nil || !info.Mode().IsRegular() || info.Size() > small {
			continue
		}
		if slices.Contains(machineOnly, entry.Name()) || info.Mode().Perm()&0o004 == 0 {
			continue
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if err := place(network.File{Path: path, Mode: info.Mode(), Content: content}); err != nil {
			return err
		}
	}
	return nil
}
