package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/persistence"
	"go.temporal.io/server/common/persistence/serialization"
	"go.temporal.io/server/common/persistence/sql"
	"go.temporal.io/server/common/primitives/timestamp"
	"go.temporal.io/server/common/resolver"
	"go.temporal.io/server/common/searchattribute/sadefs"
	sqliteschema "go.temporal.io/server/schema/sqlite"
)

const retention = 7 * 24 * time.Hour

// ensureNamespace writes the namespace and its attributes before the server
// starts. Through the API, each service would learn of them seconds later.
func ensureNamespace(ctx context.Context, db *config.SQL, name string, attributes []string, logger log.Logger) error {
	serializer := serialization.NewSerializer()
	factory := sql.NewFactory(*db, resolver.NewNoopResolver(), clusterName, logger, metrics.NoopMetricsHandler, serializer)
	defer factory.Close()
	metadata, err := factory.NewMetadataStore()
	if err != nil {
		return err
	}
	namespaces := persistence.NewMetadataManagerImpl(metadata, serializer, logger, clusterName)
	defer namespaces.Close()

	found, err := namespaces.GetNamespace(ctx, &persistence.GetNamespaceRequest{Name: name})
	if _, missing := errors.AsType[*serviceerror.NamespaceNotFound](err); missing {
		return createNamespace(ctx, namespaces, name, attributes)
	}
	if err != nil {
		return err
	}
	detail := found.Namespace
	aliases, err := withKeywords(detail.Config.CustomSearchAttributeAliases, attributes)
	if err != nil || maps.Equal(aliases, detail.Config.CustomSearchAttributeAliases) {
		return err
	}
	current, err := namespaces.GetMetadata(ctx)
	if err != nil {
		return err
	}
	detail.Config.CustomSearchAttributeAliases = aliases
	detail.ConfigVersion++
	return namespaces.UpdateNamespace(ctx, &persistence.UpdateNamespaceRequest{
		Namespace: detail, NotificationVersion: current.NotificationVersion,
	})
}

func createNamespace(ctx context.Context, namespaces persistence.MetadataManager, name string, attributes []string) error {
	fresh, err := sqliteschema.NewNamespaceConfig(clusterName, name, false, nil) // Nothing in it is particular to SQLite.
	if err != nil {
		return err
	}
	fresh.Detail.Config.Retention = timestamp.DurationPtr(retention)
	if fresh.Detail.Config.CustomSearchAttributeAliases, err = withKeywords(nil, attributes); err != nil {
		return err
	}
	_, err = namespaces.CreateNamespace(ctx, &persistence.CreateNamespaceRequest{Namespace: fresh.Detail})
	return err
}

// withKeywords returns the map of column to attribute, with a keyword column for each new name.
func withKeywords(existing map[string]string, names []string) (map[string]string, error) {
	aliases := map[string]string{}
	maps.Copy(aliases, existing)
	columns := sadefs.GetDBIndexSearchAttributes(nil).CustomSearchAttributes
	ordered := slices.Sorted(maps.Keys(columns))
	for _, name := range names {
		if slices.Contains(slices.Collect(maps.Values(aliases)), name) {
			continue
		}
		if sadefs.IsReserved(name) {
			return nil, fmt.Errorf("search attribute %s is reserved by Temporal", name)
		}
		free := slices.IndexFunc(ordered, func(column string) bool {
			return columns[column] == enumspb.INDEXED_VALUE_TYPE_KEYWORD && aliases[column] == ""
		})
		if free < 0 {
			return nil, fmt.Errorf("no keyword column is left for search attribute %s", name)
		}
		aliases[ordered[free]] = name
	}
	return aliases, nil
}
