package containers

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/containerd/errdefs"
	api "github.com/moby/moby/api/types/container"
	"github.com/moby/moby/api/types/image"
	"github.com/moby/moby/api/types/mount"
	"github.com/moby/moby/client"

	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/images"
)

type docker struct {
	*client.Client
	// release is kept as text: Debian's, such as "20.10.5+dfsg1", trips up parsers.
	release string
	widened sync.Once
}

func dialDocker(ctx context.Context) (engine, error) {
	c, err := client.New(client.FromEnv)
	if err != nil {
		return nil, fmt.Errorf("reading DOCKER_HOST: %w", err)
	}
	server, err := c.ServerVersion(ctx, client.ServerVersionOptions{})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot reach Docker at %s; start it, set DOCKER_HOST, or use --runtime netns: %w", c.DaemonHost(), err), c.Close())
	}
	return &docker{Client: c, release: server.Version}, nil
}

func (d *docker) version() string { return "Docker " + d.release }

func (d *docker) ensure(ctx context.Context, name string) (*startup.Image, error) {
	image, err := d.ImageInspect(ctx, name)
	if errdefs.IsNotFound(err) || errdefs.IsInvalidArgument(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if image.Config == nil {
		return &startup.Image{}, nil
	}
	return &startup.Image{Entrypoint: image.Config.Entrypoint, Command: image.Config.Cmd, WorkingDir: image.Config.WorkingDir}, nil
}

func (d *docker) load(ctx context.Context, archive io.Reader) error {
	answer, err := d.ImageLoad(ctx, archive, client.ImageLoadWithQuiet(true))
	if err != nil {
		return err
	}
	defer answer.Close()
	// A failure comes as a message in the answer, not as its status.
	for messages := json.NewDecoder(answer); messages.More(); {
		var m struct{ ErrorDetail struct{ Message string } }
		if err := messages.Decode(&m); err != nil {
			return err
		}
		if m.ErrorDetail.Message != "" {
			return errors.New(m.ErrorDetail.Message)
		}
	}
	return nil
}

func (d *docker) prune(ctx context.Context) error {
	list, err := d.ImageList(ctx, client.ImageListOptions{Filters: client.Filters{}.Add("reference", images.Repository)})
	if err != nil {
		return fmt.Errorf("listing images: %w", err)
	}
	slices.SortFunc(list.Items, func(a, b image.Summary) int { return cmp.Compare(b.Created, a.Created) })
	for _, old := range list.Items[min(keptImages, len(list.Items)):] {
		for _, tag := range old.RepoTags {
			if strings.HasPrefix(tag, images.Repository+":") {
				_, _ = d.ImageRemove(ctx, tag, client.ImageRemoveOptions{PruneChildren: true}) // refused while in use
			}
		}
	}
	return nil
}

func (d *docker) start(ctx context.Context, c container) (int, error) {
	host := &api.HostConfig{
		NetworkMode: "none", AutoRemove: true, Init: new(false),
		CapDrop: []string{"ALL"}, CapAdd: c.capabilities, SecurityOpt: []string{"no-new-privileges"},
	}
	if !c.keepsRun {
		host.Tmpfs = map[string]string{"/run": "exec"}
	}
	for _, f := range c.mounts {
		host.Mounts = append(host.Mounts, mount.Mount{Type: mount.TypeBind, Source: f.Source, Target: f.Target, ReadOnly: true})
	}
	config := &api.Config{
		Image: c.image, Entrypoint: c.command, Env: c.env, Labels: c.labels, User: "0:0",
		// This spares the engine its whole network set-up, which is most of a start.
		NetworkDisabled: true, Healthcheck: &api.HealthConfig{Test: []string{"NONE"}},
	}
	options := client.ContainerCreateOptions{Name: c.name, Config: config, HostConfig: host}
	_, err := d.ContainerCreate(ctx, options)
	if err != nil && strings.Contains(err.Error(), `unknown capability: "CAP_BPF"`) {
		// Before CAP_BPF was split from it, this was what loading a program took.
		d.widened.Do(func() {
			c.warn(d.version() + " does not know CAP_BPF, so the routers get CAP_SYS_ADMIN to load their eBPF programs")
		})
		host.CapAdd = append(slices.DeleteFunc(slices.Clone(c.capabilities), func(name string) bool { return name == "CAP_BPF" }), "CAP_SYS_ADMIN")
		_, err = d.ContainerCreate(ctx, options)
	}
	if err != nil {
		return 0, err
	}
	if _, err := d.ContainerStart(ctx, c.name, client.ContainerStartOptions{}); err != nil {
		return 0, err
	}
	state, err := d.ContainerInspect(ctx, c.name, client.ContainerInspectOptions{})
	if err != nil {
		return 0, err
	}
	return state.Container.State.Pid, nil
}

func (d *docker) pause(ctx context.Context, name string, paused bool) (err error) {
	if paused {
		_, err = d.ContainerPause(ctx, name, client.ContainerPauseOptions{})
	} else {
		_, err = d.ContainerUnpause(ctx, name, client.ContainerUnpauseOptions{})
	}
	return err
}

func (d *docker) remove(ctx context.Context, name string) error {
	for {
		_, err := d.ContainerRemove(ctx, name, client.ContainerRemoveOptions{Force: true, RemoveVolumes: true})
		switch {
		case err == nil || errdefs.IsNotFound(err):
			return nil
		case !errdefs.IsConflict(err):
			return err
		}
		// The engine is removing it by itself.
		time.Sleep(20 * time.Millisecond)
	}
}

func (d *docker) list(ctx context.Context) (all []labelled, err error) {
	list, err := d.ContainerList(ctx, client.ContainerListOptions{All: true, Filters: client.Filters{}.Add("label", ownerLabel)})
	for _, c := range list.Items {
		all = append(all, labelled{c.ID, c.Labels})
	}
	return all, err
}
