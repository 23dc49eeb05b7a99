package org.apache.spark.sql;

import dev.tistream.spark.TidbExtensions;

/** TiSpark's name for the extensions, so that an existing spark-defaults.conf keeps working. */
public class TiExtensions extends TidbExtensions {}
