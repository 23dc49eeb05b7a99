package org.apache.spark.sql.catalyst.catalog;

import dev.tistream.spark.TidbCatalog;

/** TiSpark's name for the catalog, so that an existing spark-defaults.conf keeps working. */
public class TiCatalog extends TidbCatalog {}
