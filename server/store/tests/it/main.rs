//! Tests of the store through its public interface.

mod cache;
mod catalogs;
mod collection_notices;
mod collection_parameters;
mod collections;
mod corpora;
mod dtds;
mod encodings;
mod external;
mod html;
mod id_edits;
mod id_format;
mod id_property;
mod imports;
mod pack;
mod packed;
mod pieces;
mod project;
mod reading;
mod settings;
mod trust;
mod uris;
mod xinclude;
mod xml_1_1;
