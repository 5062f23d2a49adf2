package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/docket-project/docket/internal/doctor"
	"github.com/docket-project/docket/internal/input"
)

type doctorCommand struct {
	Demo    bool           `help:"Examine the demo's data."`
	Timeout input.Duration `env:"-" default:"15s" help:"How long each server has to answer."`
}

func (c doctorCommand) Run(s *session) error {
	if c.Timeout <= 0 {
		return errors.New("--timeout must be a duration such as 30s")
	}
	s.config.Demo = c.Demo
	d := doctor.Doctor{
		Config: s.config, Extensions: s.extensions(), Mistakes: s.mistakes, Strays: s.strays, HasEngine: s.Engine != nil, Timeout: time.Duration(c.Timeout),
	}
	findings, failures := d.Examine(s.ctx), 0
	if s.ctx.Err() != nil {
		return errors.New("interrupted")
	}
	for _, finding := range findings {
		if fmt.Println(finding); finding.Verdict == doctor.Failed {
			failures++
		}
	}
	if failures > 0 {
		return fmt.Errorf("%d of %d checks failed", failures, len(findings))
	}
	return nil
}
