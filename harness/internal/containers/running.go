package containers

import (
	"context"
	"strings"
	"time"

	"github.com/moby/moby/client"
)

// Found is a running container of Docker's that something else started.
type Found struct {
	Name   string
	Labels map[string]string
	PID    int
}

// Running lists Docker's running containers that have a label, given as KEY=VALUE.
func Running(ctx context.Context, label string) ([]Found, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	e, err := dial(ctx, "docker")
	if err != nil {
		return nil, err
	}
	defer e.Close()
	d := e.(*docker)
	list, err := d.ContainerList(ctx, client.ContainerListOptions{Filters: client.Filters{}.Add("label", label)})
	if err != nil {
		return nil, err
	}
	var found []Found
	for _, c := range list.Items {
		state, err := d.ContainerInspect(ctx, c.ID, client.ContainerInspectOptions{})
		if err != nil {
			return nil, err
		}
		found = append(found, Found{Name: strings.TrimPrefix(state.Container.Name, "/"), Labels: c.Labels, PID: state.Container.State.Pid})
	}
	return found, nil
}
