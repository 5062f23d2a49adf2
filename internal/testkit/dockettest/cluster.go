package dockettest

import (
	"errors"
	"fmt"
	"strings"
	"sync"
)

// Cluster is Docket as it is deployed: two APIs and two workers, with `docket engine` for Temporal.
type Cluster struct {
	Engine        *Process
	APIs, Workers [2]*Process
}

// NewCluster prepares the processes. env must name a database and an SMTP server.
func NewCluster(binary, dataDir string, env Env) *Cluster {
	shared := Defaults(dataDir).With(Env{"SECRET_KEY": strings.Repeat("k", 32)}, env)
	c := &Cluster{Engine: &Process{Binary: binary, Args: []string{"engine"}, Env: shared}}
	shared = shared.With(Env{"TEMPORAL_ADDRESS": shared["TEMPORAL_LISTEN"], "PUBLIC_URL": "https://docket.example.org"})
	for i := range c.APIs {
		c.APIs[i] = &Process{Binary: binary, Args: []string{"api"}, Env: shared.With(Env{"LISTEN": FreeAddress()})}
		c.Workers[i] = &Process{Binary: binary, Args: []string{"worker"}, Env: shared.With(Env{"LISTEN": FreeAddress()})}
	}
	return c
}

// All lists the processes, the engine first.
func (c *Cluster) All() []*Process {
	return []*Process{c.Engine, c.APIs[0], c.APIs[1], c.Workers[0], c.Workers[1]}
}

// Run runs a command with the cluster's settings, and returns what it printed.
func (c *Cluster) Run(args ...string) (string, error) {
	out, err := c.APIs[0].Command(args...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("docket %s: %w\n%s", args[0], err, out)
	}
	return string(out), err
}

// Start migrates the database, and returns once every process is ready.
func (c *Cluster) Start() error {
	if _, err := c.Run("migrate"); err != nil {
		return err
	}
	if err := c.Engine.Start(); err != nil {
		return err
	}
	others := c.All()[1:]
	errs := make([]error, len(others))
	var starts sync.WaitGroup
	for i, p := range others {
		starts.Go(func() { errs[i] = p.Start() })
	}
	starts.Wait()
	return errors.Join(errs...)
}

// Kill ends every process.
func (c *Cluster) Kill() {
	for _, p := range c.All() {
		p.Kill()
	}
}
