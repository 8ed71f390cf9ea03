// Package images builds the routers' container images from files of this
// machine. It needs no registry and no base image.
package images

import (
	"archive/tar"
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/static"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

// Repository is the name of every image built here. No registry can have its host.
const Repository = "faultline.invalid/router"

// Image is a router's image: the running program, which is its agent, and any
// routing software.
type Image struct {
	// Reference ends with a hash of the content, so an engine that has an image
	// of this name has this image.
	Reference string
	// Command starts the running program inside it.
	Command []string

	files []File
	env   []string
}

// Router describes the image that holds the given programs and directories.
func Router(paths ...string) (*Image, error) {
	own, command, err := Program()
	if err != nil {
		return nil, err
	}
	files, libraryDirs, err := software(paths)
	if err != nil {
		return nil, err
	}
	files = append(files, own...)
	slices.SortFunc(files, func(a, b File) int { return cmp.Compare(a.Target, b.Target) })
	slices.Sort(libraryDirs)
	image := &Image{Command: command, files: slices.Compact(files), env: []string{
		"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
		// The image has no ld.so.cache.
		"LD_LIBRARY_PATH=" + strings.Join(slices.Compact(libraryDirs), ":"),
	}}
	hash := sha256.New()
	fmt.Fprintln(hash, image.env, command)
	if err := image.writeLayer(hash); err != nil {
		return nil, err
	}
	image.Reference = fmt.Sprintf("%s:%x", Repository, hash.Sum(nil)[:10])
	return image, nil
}

// Archive writes the archive that "docker load" and "ctr images import" take.
func (i *Image) Archive(w io.Writer) error {
	var layer bytes.Buffer
	if err := i.writeLayer(&layer); err != nil {
		return err
	}
	tag, err := name.NewTag(i.Reference)
	if err != nil {
		return err
	}
	image, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS: "linux", Architecture: runtime.GOARCH, Created: v1.Time{Time: time.Now()},
		RootFS: v1.RootFS{Type: "layers"}, Config: v1.Config{Entrypoint: i.Command, Env: i.env},
	})
	if err != nil {
		return err
	}
	// The archive never leaves this machine, so compressing it would only cost time.
	if image, err = mutate.AppendLayers(image, static.NewLayer(layer.Bytes(), types.DockerUncompressedLayer)); err != nil {
		return err
	}
	return tarball.Write(tag, image, w)
}

// writeLayer writes the same bytes for the same files, whenever they were made.
func (i *Image) writeLayer(w io.Writer) error {
	layer, dirs := tar.NewWriter(w), []string{"/etc", "/run", "/tmp", "/var", "/var/tmp"}
	for _, f := range i.files {
		for dir := path.Dir(f.Target); dir != "/"; dir = path.Dir(dir) {
			dirs = append(dirs, dir)
		}
	}
	slices.Sort(dirs)
	for _, dir := range slices.Compact(dirs) {
		if err := layer.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: dir[1:] + "/", Mode: 0o755}); err != nil {
			return err
		}
	}
	if err := layer.WriteHeader(&tar.Header{Typeflag: tar.TypeSymlink, Name: "var/run", Linkname: "../run", Mode: 0o777}); err != nil {
		return err
	}
	for _, text := range [][2]string{{"etc/passwd", "root:x:0:0:root:/:\n"}, {"etc/group", "root:x:0:\n"}} {
		if err := addFile(layer, text[0], 0o644, int64(len(text[1])), strings.NewReader(text[1])); err != nil {
			return err
		}
	}
	for _, f := range i.files {
		if err := copyFile(layer, f); err != nil {
			return fmt.Errorf("putting %s in an image: %w", f.Source, err)
		}
	}
	return layer.Close()
}

func copyFile(layer *tar.Writer, f File) error {
	source, err := os.Open(f.Source)
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	return addFile(layer, f.Target[1:], 0o755, info.Size(), source)
}

func addFile(layer *tar.Writer, name string, mode, size int64, content io.Reader) error {
	if err := layer.WriteHeader(&tar.Header{Name: name, Mode: mode, Size: size}); err != nil {
		return err
	}
	_, err := io.Copy(layer, content)
	return err
}
