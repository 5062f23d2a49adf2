package directory_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestARecordIsFoundByEachOfItsIdentifiers(t *testing.T) {
	each(t, strings.Join([]string{
		`{"kind":"record","id":"v1","parent":{"id":"p"},"links":{"self_html":"https://bücher.example/año?v=é"},"pids":{"oai":{"identifier":"oai:Repo.example:v1"},` +
			`"handle":{"identifier":"20.500.1/Ab c"},"arxiv":{"identifier":"2101.00001"},"ark":{"identifier":"ark:/12345/x9"},"odd":7,"long":{"identifier":"` + strings.Repeat("x", 3000) + `"}}}`,
		`{"kind":"record","id":"v2","pids":{"doi":{"identifier":"10.5555/v2"}},"parent":{"id":"p","pids":{"doi":{"identifier":"10.5555/All"}}}}`,
		`{"kind":"record","id":"copy","links":{"self_html":"https://doi.org/10.5555/v2"}}`,
	}, "\n"), func(t *testing.T, s *directory.Service) {
		for want, locations := range map[string][]string{
			"[record:v1]": {
				"oai:repo.example:v1", "OAI:Repo.example:V1", "oai%3Arepo.example%3Av1", "20.500.1/ab c", "hdl:20.500.1/Ab%20c", "info:hdl/20.500.1/ab c",
				"http://hdl.handle.net/20.500.1/AB%20C?locatt=1", "arXiv:2101.00001", "https://n2t.net/ark:/12345/x9", "https://xn--bcher-kva.example/a%C3%B1o?v=%C3%A9",
			},
			"[record:v1 record:v2]":   {"doi:10.5555/all", "http://dx.doi.org/10.5555%2FALL", "https://hdl.handle.net/10.5555/all", "hdl:10.5555/all", "https%3A%2F%2Fdoi.org%2F10.5555%2Fall"},
			"[record:copy record:v2]": {"https://doi.org/10.5555/v2"},
			"[]":                      {"oai:repo.example:v", "hdl:", "p", "7", "hdl:%00", "https://elsewhere.example/20.500.1/ab%20c"},
		} {
			for _, location := range locations {
				assert.Equal(t, want, listed(s.RecordsAt(t.Context(), location)), location)
			}
		}
	})
}

func TestRecordsOfAnEarlierVersionAreIndexedByTheirIdentifiers(t *testing.T) {
	each(t, `{"kind":"user","id":"1"}`, func(t *testing.T, s *directory.Service) {
		stored := models.Entity{Ref: notify.NewRef("record", "old"), Body: `{"pids":{"doi":{"identifier":"10.5555/old"},"oai":{"identifier":"oai:r:old"}}}`}
		require.NoError(t, s.Store.PutEntities(t.Context(), []models.Entity{stored}))
		require.Equal(t, "[]", listed(s.RecordsAt(t.Context(), "oai:r:old")))
		require.NoError(t, s.IndexStored(t.Context()))
		assert.Equal(t, "[record:old]", listed(s.RecordsAt(t.Context(), "oai:r:old")))
		assert.Equal(t, "[record:old]", listed(s.RecordsAt(t.Context(), "doi:10.5555/old")))
	})
}
